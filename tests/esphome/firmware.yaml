# Real ESPHome firmware that runs as a program on this computer.
esphome:
  name: cellar
  friendly_name: Cellar bridge

host:
  mac_address: "06:35:69:AB:F6:79"

logger:
  level: DEBUG

api:

mdns:
  disabled: true

uart:
  # The tests hand the bus's pseudo-terminal over as standard input.
  - { id: bus, port: /dev/stdin, baud_rate: 2400 }
  # Each of these opens a new terminal, with nothing behind it.
  - { id: idle_1, port: /dev/ptmx, baud_rate: 2400 }
  - { id: idle_2, port: /dev/ptmx, baud_rate: 2400 }
  - { id: idle_3, port: /dev/ptmx, baud_rate: 2400 }

serial_proxy:
  - { name: M-Bus master, uart_id: bus, port_type: TTL }
  - { name: dtr, uart_id: idle_1, port_type: TTL, dtr_pin: 1 }
  - { name: rts, uart_id: idle_2, port_type: TTL, rts_pin: 2 }
  - { name: both, uart_id: idle_3, port_type: TTL, dtr_pin: 3, rts_pin: 4 }
