blueprint:
  name: "M-Bus: notify on a meter fault"
  description: >-
    Notifies when a meter reports a fault or a further one, and when it stops answering.
    A meter that falls silent and returns with the same faults is not reported twice.
    A fault that still stands after a restart of Home Assistant is reported again.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    problem_sensor:
      name: Problem sensors
      description: The Problem sensor of each meter to watch.
      selector:
        entity:
          multiple: true
          filter:
            integration: mbus
            domain: binary_sensor
            device_class: problem
    silence:
      name: Silence
      description: How long a meter may fail to answer before you are told. 0 is never.
      default: 24
      selector:
        number:
          min: 0
          max: 720
          step: any
          unit_of_measurement: h
          mode: box
    silence_text:
      name: Words for silence
      description: What follows the names of silent meters, in your language.
      default: No answer
      selector:
        text:
    notification:
      name: Notification
      description: >-
        What to do. Templates can use `message`, a sentence that names the meter and
        its faults, or `meter` and the list `faults` to word your own.
        For silence, `faults` is empty and `meter` may name several.
      default:
        - action: persistent_notification.create
          data:
            title: M-Bus
            message: "{{ message }}"
            notification_id: "{{ this.entity_id }} {{ sensors[0] }} {{ silent }}"
      selector:
        action:

# After a restart, all meters may report together.
mode: parallel
max: 1000

triggers:
  - id: change
    trigger: state
    entity_id: !input problem_sensor
    attribute: new_faults
  - id: start
    trigger: homeassistant
    event: start
  # A state trigger would miss a meter that has been silent since the start.
  - id: tick
    trigger: time_pattern
    minutes: /5

variables:
  problem_sensor: !input problem_sensor
  silence: !input silence
  silence_text: !input silence_text
  silent: "{{ trigger.id | default('') == 'tick' }}"
  # Each notification's sensors. An automation of release 1.1 names one, not a list.
  reports: >-
    {% set watched = expand(problem_sensor) %}
    {% if silent %}
      {% set until = trigger.now.replace(second=0, microsecond=0) - timedelta(hours=silence) %}
      {% set due = watched | selectattr('state', 'eq', 'unavailable')
        | selectattr('last_changed', 'le', until)
        | selectattr('last_changed', 'gt', until - timedelta(minutes=5))
        | map(attribute='entity_id') | list %}
      {{ [due] if due and silence else [] }}
    {% elif trigger.id | default('') == 'change' %}
      {{ [[trigger.entity_id]] if trigger.to_state and trigger.to_state.attributes.get('new_faults') else [] }}
    {% else %}
      {{ watched | selectattr('state', 'eq', 'on') | map(attribute='entity_id') | batch(1) | list }}
    {% endif %}

conditions:
  - alias: There is a new fault, or a meter has been silent for too long
    condition: template
    value_template: "{{ reports | count > 0 }}"

actions:
  - repeat:
      for_each: "{{ reports }}"
      sequence:
        - variables:
            sensors: "{{ repeat.item }}"
            meter: "{{ sensors | map('device_name') | join(', ') }}"
            faults: "{{ state_attr(sensors[0], 'faults') or [] }}"
            message: "{{ meter }}: {{ silence_text if silent else state_attr(sensors[0], 'causes') }}."
        - sequence: !input notification
