read:
  fields:
    device_id: &meter
      required: true
      selector:
        device:
          integration: mbus
          # The bus's own device has no button.
          entity:
            domain: button
get_history:
  fields:
    device_id: *meter
import_history:
  fields:
    device_id: *meter
    estimate:
      default: false
      selector:
        boolean:
    price:
      example: 0.12
      selector:
        number:
          mode: box
          step: any
    start:
      selector:
        date:
    end:
      selector:
        date:
    entity_id:
      selector:
        entity:
          integration: mbus
          domain: sensor
enter_readings:
  fields:
    entity_id:
      required: true
      selector:
        entity:
          integration: mbus
          domain: sensor
    readings:
      required: true
      example: "2025-12-31; 12345"
      selector:
        text:
          multiline: true
    unit:
      example: MWh
      selector:
        text:
get_readings:
  target:
    entity:
      integration: mbus
      domain: sensor
  fields:
    date:
      selector:
        date:
    since:
      selector:
        date:
scan:
  fields:
    config_entry_id:
      required: true
      selector:
        config_entry:
          integration: mbus
    method:
      default: auto
      selector:
        select:
          options:
          - auto
          - primary
          - secondary
          translation_key: scan_method
    thorough:
      default: false
      selector:
        boolean:
    baud_rate:
      selector:
        select:
          options:
          - "300"
          - "600"
          - "1200"
          - "2400"
          - "4800"
          - "9600"
          - "19200"
          - "38400"
replace_meter:
  fields:
    device_id: *meter
    id:
      example: "12345678"
      selector:
        text:
    address:
      selector:
        number:
          min: 0
          max: 254
          mode: box
    baud_rate:
      selector:
        select:
          options:
          - "300"
          - "2400"
          - "4800"
          - "9600"
set_address:
  fields:
    device_id: *meter
    address:
      required: true
      selector:
        number:
          min: 0
          max: 250
          mode: box
set_baud_rate:
  fields:
    device_id: *meter
    baud_rate:
      required: true
      selector:
        select:
          options:
          - "300"
          - "600"
          - "1200"
          - "2400"
          - "4800"
          - "9600"
          - "19200"
          - "38400"
set_clock:
  fields:
    device_id: *meter
    time:
      selector:
        datetime:
    standard_time:
      selector:
        boolean:
set_id:
  fields:
    device_id: *meter
    id:
      required: true
      example: "12345678"
      selector:
        text:
reset_application:
  fields:
    device_id: *meter
    subcode:
      selector:
        number:
          min: 0
          max: 255
          mode: box
write_records:
  fields:
    device_id: *meter
    records:
      required: true
      example: 03 22 E8 03 00
      selector:
        text:
set_running_hours:
  fields:
    device_id: *meter
    hours:
      required: true
      selector:
        number:
          min: 0
          max: 8388607
          mode: box
          unit_of_measurement: h
set_index_telegram:
  fields:
    device_id: *meter
    telegram:
      required: true
      selector:
        number:
          min: 0
          max: 107
          mode: box
select_telegram:
  fields:
    device_id: *meter
    telegram: &telegram
      required: true
      example: 10
      selector:
        select:
          options:
          - all
          custom_value: true
          translation_key: telegram
deselect_telegram:
  fields:
    device_id: *meter
    telegram: *telegram
