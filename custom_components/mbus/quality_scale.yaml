# Our own assessment. Home Assistant grades only the integrations that it ships.
rules:
  # Bronze
  action-setup: done
  appropriate-polling: done
  brands:
    status: todo
    comment: The icon is in the integration's own brand folder, which Home Assistant serves. The rule names the brands repository.
  common-modules:
    status: done
    comment: The base entity is in entity.py, the coordinator in coordinator.py.
  config-flow-test-coverage: done
  config-flow:
    status: done
    comment: The entry's data is the connection alone. A meter's settings are in its subentry, which has no options.
  dependency-transparency:
    status: done
    comment: The protocol library is part of this repository. serialx is the one requirement.
  docs-actions: done
  docs-conditions:
    status: done
    comment: The integration provides no conditions, so none is left to describe.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers:
    status: done
    comment: The integration provides no triggers, so none is left to describe.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: done
    comment: Set-up opens the port. It waits for no meter, so that one dead meter stops no other.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable: done
  integration-owner:
    status: todo
    comment: A code owner is a GitHub account, and the project has none to name yet.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow:
    status: exempt
    comment: M-Bus has no credentials. A key in a port's URL is changed by reconfiguring the bus.
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery-update-info:
    status: exempt
    comment: There is no discovery.
  discovery:
    status: exempt
    comment: Adapters are generic USB serial chips and gateways generic serial servers. Neither says that an M-Bus is behind it.
  docs-data-update: done
  docs-examples:
    status: todo
    comment: The manual links its blueprints, but the rule wants them on the blueprint exchange, which needs a published repository.
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: Makers ration the requests that a search would spend, and fitting a meter is a rare job for an installer. Meters are added without a reload.
  entity-category: done
  entity-device-class:
    status: done
    comment: Clock deviation is a signed offset and not a duration, and the meaning of a maker's unknown code is not guessed.
  entity-disabled-by-default: done
  entity-translations:
    status: todo
    comment: Every name has a translation key, but rare quantities and qualifiers keep the standard's English term in it.
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: todo
    comment: Silence does not show that a meter is gone, so the rule wants a delete button on the device. There is one on its subentry only.

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: Nothing uses HTTP.
  strict-typing:
    status: todo
    comment: Strict mypy passes, but the rule wants the typed entry throughout. The coordinator takes a plain ConfigEntry, since the bus imports it.
