# Copy this file to blueprints/template/mbus/, and add to configuration.yaml:
#
# template:
#   - name: Heat pump COP
#     unique_id: heat_pump_cop
#     use_blueprint:
#       path: mbus/heat_pump_cop.yaml
#       input:
#         heat_power: sensor.heat_meter_power
#         electric_power: sensor.heat_pump_power
#
# The sensors may have any unit. Both should be read often; every minute is good.
blueprint:
  name: "M-Bus: a heat pump's present coefficient of performance"
  description: >-
    Divides the heat that a heat pump delivers by the electric power that it draws.
    It is unknown while the pump stands still or defrosts, and while the heat meter's
    last reading no longer fits what the pump draws.
  domain: template
  homeassistant:
    min_version: 2026.10.0
  input:
    heat_power:
      name: The heat meter's Power sensor
      selector:
        entity:
          filter:
            integration: mbus
            domain: sensor
            device_class: power
    electric_power:
      name: The heat pump's electric power
      selector:
        entity:
          filter:
            domain: sensor
            device_class: power
    standby:
      name: The pump stands still up to
      description: What it draws with the compressor off, circulation pumps included.
      default: 200
      selector:
        number:
          min: 0
          step: any
          mode: box
          unit_of_measurement: W

variables:
  heat_power: !input heat_power
  electric_power: !input electric_power
  standby: !input standby
  in_watts:
    { mW: 0.001, W: 1, kW: 1000, MW: 1000000, GW: 1000000000, BTU/h: 0.29307107 }

triggers:
  - trigger: state
    entity_id:
      - !input heat_power
      - !input electric_power
  # A read that brings the same value changes no state.
  - trigger: time_pattern
    minutes: /1
  - trigger: homeassistant
    event: start

sensor:
  variables:
    # 0 stands for no value or an unknown unit, and never reaches the result.
    heat: >-
      {{ states(heat_power) | float(0)
         * in_watts.get(state_attr(heat_power, 'unit_of_measurement'), 0) }}
    drawn: >-
      {{ states(electric_power) | float(0)
         * in_watts.get(state_attr(electric_power, 'unit_of_measurement'), 0) }}
    just_read: >-
      {{ heat > 0 and now() - states[heat_power].last_reported < timedelta(seconds=65) }}
  # A meter is read every few minutes, so its value is divided by what is drawn at that
  # time. The result holds until the pump's draw moves by a tenth.
  state: >-
    {% set then = this.attributes.get('electric_power') | float(0) %}
    {% if heat <= 0 or drawn <= standby %}
      {{ none }}
    {% elif just_read %}
      {{ (heat / drawn) | round(2) }}
    {% else %}
      {{ this.state | float(none) if (drawn - then) | abs <= then / 10 else none }}
    {% endif %}
  attributes:
    electric_power: "{{ drawn if just_read else this.attributes.get('electric_power') }}"
  state_class: measurement
  icon: mdi:heat-pump
