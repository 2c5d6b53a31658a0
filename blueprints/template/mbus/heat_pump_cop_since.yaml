# Copy this file to blueprints/template/mbus/, and add to configuration.yaml:
#
# template:
#   - name: Heat pump COP this season
#     unique_id: heat_pump_cop_season
#     use_blueprint:
#       path: mbus/heat_pump_cop_since.yaml
#       input:
#         heat_energy: sensor.heat_meter_energy
#         electric_energy: sensor.heat_pump_energy
#         since: "2026-10-01"
#
# The sensors may have any unit. The result is worked out once an hour, and is unknown
# unless both were recorded on that day and in the last 24 hours. For a day that only a
# meter's stored months cover, choose the first of a month.
blueprint:
  name: "M-Bus: a heat pump's coefficient of performance since a day"
  description: >-
    Divides the heat that a heat pump has delivered since a day by the electricity that
    it has used. Both come from Home Assistant's statistics, as in the Energy dashboard,
    so the day may be in the past. It is unknown unless both reach back to that day.
  domain: template
  homeassistant:
    min_version: 2026.10.0
  input:
    heat_energy:
      name: The heat meter's Energy sensor
      selector:
        entity:
          filter:
            integration: mbus
            domain: sensor
            device_class: energy
    electric_energy:
      name: The heat pump's electric energy
      description: It may start from zero every day or month.
      selector:
        entity:
          filter:
            domain: sensor
            device_class: energy
    since:
      name: Since
      selector:
        date:
    minimum:
      name: Unknown until it has used
      description: Meters count in steps, so the ratio of two small amounts means little.
      default: 20
      selector:
        number:
          min: 0
          step: any
          mode: box
          unit_of_measurement: kWh

variables:
  heat: !input heat_energy
  electricity: !input electric_energy
  since: !input since
  minimum: !input minimum

triggers:
  # An hour's statistics are compiled just after its end.
  - trigger: time_pattern
    minutes: 2
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: event_template_reloaded

actions:
  - variables:
      midnight: "{{ (since | string | as_datetime | as_local).isoformat() }}"
  - alias: The day's hours, and the one that ends as it begins
    action: recorder.get_statistics
    data:
      <<: &totals
        statistic_ids: "{{ [heat, electricity] }}"
        units:
          energy: kWh
        types: [sum, change]
      period: hour
      start_time: "{{ midnight | as_datetime - timedelta(hours=1) }}"
      end_time: "{{ midnight | as_datetime + timedelta(hours=24) }}"
    response_variable: first_day
  - action: recorder.get_statistics
    data:
      <<: *totals
      period: hour
      start_time: "{{ now() - timedelta(hours=24) }}"
    response_variable: last_day
  - action: recorder.get_statistics
    data:
      <<: *totals
      period: day
      start_time: "{{ midnight }}"
    response_variable: days

sensor:
  variables:
    # Both amounts are taken between the same two hours, or not at all.
    period: >-
      {% set found = namespace(hours=[]) %}
      {% for day, pick in [(first_day, 0), (last_day, -1)] %}
        {% set electric = day.statistics.get(electricity, []) | map(attribute='end') | list %}
        {% set shared = day.statistics.get(heat, []) | map(attribute='end') | select('in', electric) | list %}
        {% set found.hours = found.hours + ([shared[pick]] if shared else []) %}
      {% endfor %}
      {{ found.hours if found.hours | count == 2 else [] }}
    # The recorder passes a unit that it cannot convert through unchanged. And a sum
    # that falls has started anew, as it does after ten days without a value.
    amounts: >-
      {% set found = namespace(kwh=[]) %}
      {% for sensor in [heat, electricity] if period
           and state_attr(sensor, 'unit_of_measurement') | string is match('([mkMGT]?(Wh|J|cal)|thm)$')
           and not days.statistics.get(sensor, []) | selectattr('change', 'lt', -1) | list %}
        {% set start = first_day.statistics[sensor] | selectattr('end', 'eq', period[0]) | first %}
        {% set end = last_day.statistics[sensor] | selectattr('end', 'eq', period[1]) | first %}
        {% set found.kwh = found.kwh + [end.sum - start.sum] %}
      {% endfor %}
      {{ found.kwh if found.kwh | count == 2 else [] }}
  state: >-
    {{ (amounts[0] / amounts[1]) | round(2)
       if amounts and amounts[0] > 0 and amounts[1] > minimum else none }}
  attributes:
    start: "{{ period[0] if amounts else none }}"
    end: "{{ period[1] if amounts else none }}"
    heat_kwh: "{{ amounts[0] | round(2) if amounts else none }}"
    electricity_kwh: "{{ amounts[1] | round(2) if amounts else none }}"
  state_class: measurement
  icon: mdi:heat-pump
