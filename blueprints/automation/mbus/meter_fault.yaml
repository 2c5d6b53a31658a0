blueprint:
  name: "M-Bus: notify on a meter fault"
  description: >-
    Notifies when a meter reports a fault, and again when it reports a further one.
    A meter that falls silent and returns with the same faults is not reported twice.
    A fault that still stands after a restart of Home Assistant is reported again.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    problem_sensor:
      name: Problem sensor
      description: The Problem sensor of the meter.
      selector:
        entity:
          filter:
            integration: mbus
            domain: binary_sensor
            device_class: problem
    notification:
      name: Notification
      description: >-
        What to do. Templates can use `message`, a sentence that names the meter and
        its faults, or `meter` and the list `faults` to word your own.
      default:
        - action: persistent_notification.create
          data:
            title: Meter fault
            message: "{{ message }}"
            notification_id: "{{ this.entity_id }}"
      selector:
        action:

mode: parallel

variables:
  problem_sensor: !input problem_sensor
  # Home Assistant drops the attribute while the sensor is unavailable.
  earlier_faults: >-
    {{ trigger.from_state.attributes.get('faults') if trigger.from_state | default(none) else none }}

triggers:
  - trigger: state
    entity_id: !input problem_sensor
  - trigger: homeassistant
    event: start

conditions:
  - alias: A returning meter is left to the run that knows its earlier faults
    condition: template
    value_template: "{{ earlier_faults is not none or this.attributes.current == 0 }}"

actions:
  - alias: Wait for a silent meter to return
    wait_template: "{{ has_value(problem_sensor) }}"
  - variables:
      meter: "{{ device_name(problem_sensor) }}"
      faults: "{{ state_attr(problem_sensor, 'faults') or [] }}"
      message: "{{ meter }} reports: {{ faults | join(', ') | replace('_', ' ') }}."
  - alias: There is a new fault
    condition: template
    value_template: "{{ faults | difference(earlier_faults or []) | count > 0 }}"
  - sequence: !input notification
