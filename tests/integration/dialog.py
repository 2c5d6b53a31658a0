"""A flow as the frontend shows it. Whatever it shows must have a text."""

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.data_entry_flow import FlowResultType, section
from homeassistant.setup import async_setup_component

from .texts import TEXTS


class Dialog:
    """An open dialog for a bus or a meter."""

    def __init__(self, home, manager, texts):
        self._home, self._manager, self._texts = home, manager, texts
        self.result = None

    @classmethod
    async def add_bus(cls, home, kind):
        """Add the integration, and choose how the bus is connected."""
        return await cls._for_bus(home, kind, source="user")

    @classmethod
    async def reconfigure_bus(cls, home, kind):
        """Reconfigure the home's bus, and choose how it is connected."""
        entry_id = home.entry.entry_id
        return await cls._for_bus(home, kind, source="reconfigure", entry_id=entry_id)

    @classmethod
    async def add_meter(cls, home):
        """Choose "Add meter"."""
        return await cls._for_meter(home, source="user")

    @classmethod
    async def reconfigure_meter(cls, home, name="Meter", option="settings"):
        """Choose "Reconfigure meter", and what has changed."""
        subentry_id = home.subentry(name).subentry_id
        dialog = await cls._for_meter(
            home, source="reconfigure", subentry_id=subentry_id
        )
        await dialog.choose(option)
        return dialog

    @classmethod
    async def repair(cls, home, kind):
        """Open the dialog of a repair issue."""
        await async_setup_component(home.hass, "repairs", {})
        manager = repairs_flow_manager(home.hass)
        dialog = cls(home, manager, TEXTS["issues"][kind]["fix_flow"])
        context = {"issue_id": home.issues()[kind].issue_id}
        dialog._show(await manager.async_init("mbus", context=context))
        return dialog

    @classmethod
    async def _for_bus(cls, home, kind, **context):
        manager = home.hass.config_entries.flow
        dialog = cls(home, manager, TEXTS["config"])
        dialog._show(await manager.async_init("mbus", context=context))
        await dialog.choose(kind)
        return dialog

    @classmethod
    async def _for_meter(cls, home, **context):
        manager = home.hass.config_entries.subentries
        dialog = cls(home, manager, TEXTS["config_subentries"]["meter"])
        handler = (home.entry.entry_id, "meter")
        dialog._show(await manager.async_init(handler, context=context))
        return dialog

    @property
    def shows(self):
        """The step with its error if there is one, the reason for the end, or "done"."""
        if self.result["type"] is FlowResultType.CREATE_ENTRY:
            return "done"
        if errors := self.result.get("errors"):
            return f"{self.result['step_id']}: {errors['base']}"
        return self.result.get("reason") or self.result["step_id"]

    @property
    def filled_in(self):
        """What the form's fields hold."""
        return _values(self.result["data_schema"])

    @property
    def offered(self):
        """The names of the meters that can be chosen."""
        fields = self.result["data_schema"].schema
        options = (fields.get("meters") or fields["meter"]).config["options"]
        return [option["label"] for option in options]

    @property
    def says(self):
        """The text of the form, the progress or the ending."""
        result, texts = self.result, self._texts
        match result["type"]:
            case FlowResultType.SHOW_PROGRESS:
                text = texts["progress"][result["progress_action"]]
            case FlowResultType.CREATE_ENTRY:
                text = texts["create_entry"].get(result["description"], "")
            case FlowResultType.ABORT:
                text = texts["abort"][result["reason"]]
            case _:
                text = texts["step"][result["step_id"]]["description"]
        return text.format(**result["description_placeholders"] or {})

    @property
    def error(self):
        """The text of the form's error."""
        text = self._texts["error"][self.result["errors"]["base"]]
        return text.format(**self.result["description_placeholders"])

    async def choose(self, option, *, wait=True):
        """Click on a menu's option."""
        return await self._send({"next_step_id": option}, wait)

    async def submit(self, *, wait=True, **changes):
        """Change some fields, empty those given as None, and submit."""
        return await self._send(_changed(self.filled_in, changes), wait)

    async def refresh(self, *, wait=True):
        """Ask for the present step, as the frontend does when told of a change."""
        return await self._send(None, wait)

    def close(self):
        """Close the dialog."""
        self._manager.async_abort(self.result["flow_id"])

    async def _send(self, user_input, wait):
        flow_id = self.result["flow_id"]
        self._show(await self._manager.async_configure(flow_id, user_input))
        if wait:
            await self._home.settle()
            if self.result["type"] is FlowResultType.SHOW_PROGRESS:
                await self.refresh()
        return self.shows

    def _show(self, result):
        self.result, texts = result, self._texts
        match result["type"]:
            case FlowResultType.MENU:
                options = texts["step"][result["step_id"]]["menu_options"]
                assert options.keys() == set(result["menu_options"])
            case FlowResultType.FORM:
                step = texts["step"][result["step_id"]]
                _check_fields(result["data_schema"], step)
                step.get("description", "").format(**result["description_placeholders"])
                for error in (result["errors"] or {}).values():
                    texts["error"][error].format(**result["description_placeholders"])
            case FlowResultType.SHOW_PROGRESS:
                assert result["progress_action"] in texts["progress"]
            case FlowResultType.ABORT if "translation_domain" not in result:
                assert self.says
            case FlowResultType.CREATE_ENTRY if "result" in result:
                self._home.entry = result["result"]


def _check_fields(schema, texts):
    for key, field in schema.schema.items():
        if isinstance(field, section):
            _check_fields(field.schema, texts["sections"][key])
            continue
        assert key in texts["data"]
        assert key in texts["data_description"]
        if name := field.config.get("translation_key"):
            options = TEXTS["selector"][name]["options"]
            assert options.keys() == set(field.config["options"])


def _values(schema):
    values = {}
    for key, field in schema.schema.items():
        if isinstance(field, section):
            values[str(key)] = _values(field.schema)
        elif "suggested_value" in (key.description or {}):
            values[str(key)] = key.description["suggested_value"]
        elif callable(key.default):
            values[str(key)] = key.default()
    return values


def _changed(values, changes):
    return {
        key: _changed(values[key], value) if isinstance(value, dict) else value
        for key, value in (values | changes).items()
        if value is not None
    }
