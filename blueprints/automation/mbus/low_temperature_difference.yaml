blueprint:
  name: "M-Bus: notify on a low temperature difference"
  description: >-
    Notifies when water keeps flowing through a heat or cooling meter while its
    temperature hardly changes, which points to an open bypass, a stuck valve or a pump
    set too high. It notifies once for each such spell. An unknown or unavailable value
    ends the spell, and never counts as zero.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    difference_sensor:
      name: Temperature difference sensor
      selector:
        entity:
          filter:
            integration: mbus
            domain: sensor
            device_class: temperature_delta
    flow_sensor:
      name: Flow rate sensor
      selector:
        entity:
          filter:
            integration: mbus
            domain: sensor
            device_class: volume_flow_rate
    difference_limit:
      name: Temperature difference below
      description: >-
        In the unit that the sensor shows. The sign is ignored, because the difference
        can be negative while cooling.
      default: 5
      selector:
        number:
          min: 0
          step: any
          mode: box
    flow_limit:
      name: Flow rate above
      description: In the unit that the sensor shows. With 0, any flow counts.
      default: 0
      selector:
        number:
          min: 0
          step: any
          mode: box
    duration:
      name: For at least
      description: Choose several of the meter's read intervals, so that one reading cannot decide.
      default:
        hours: 1
      selector:
        duration:
    notification:
      name: Notification
      description: >-
        What to do. Templates can use `message`, a sentence that names the meter and
        its values, or `meter`, `difference` and `flow` to word your own.
      default:
        - action: persistent_notification.create
          data:
            title: Low temperature difference
            message: "{{ message }}"
            notification_id: "{{ this.entity_id }}"
      selector:
        action:

# One run follows a whole spell. A template trigger would miss a spell that is
# already under way when the automation starts.
mode: single
max_exceeded: silent

variables:
  difference_sensor: !input difference_sensor
  flow_sensor: !input flow_sensor
  difference_limit: !input difference_limit
  flow_limit: !input flow_limit

triggers:
  - trigger: state
    entity_id:
      - !input difference_sensor
      - !input flow_sensor
  - trigger: homeassistant
    event: start

conditions:
  - not:
      - condition: template
        value_template: &no_spell >-
          {{ not has_value(difference_sensor)
             or not has_value(flow_sensor)
             or states(difference_sensor) | float | abs >= difference_limit
             or states(flow_sensor) | float <= flow_limit }}

actions:
  - wait_template: *no_spell
    timeout: !input duration
  - alias: The spell has lasted
    condition: template
    value_template: "{{ not wait.completed }}"
  - variables:
      meter: "{{ device_name(difference_sensor) }}"
      difference: "{{ states(difference_sensor, rounded=true, with_unit=true) }}"
      flow: "{{ states(flow_sensor, rounded=true, with_unit=true) }}"
      message: >-
        {{ meter }} has a temperature difference of only {{ difference }}
        at a flow rate of {{ flow }}.
  - sequence: !input notification
  - alias: Stay quiet until the spell ends
    wait_template: *no_spell
