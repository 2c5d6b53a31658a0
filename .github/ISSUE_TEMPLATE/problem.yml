name: Report a problem
description: A meter is not found, a value is wrong or missing, or something fails.
body:
  - type: textarea
    id: problem
    attributes:
      label: What happened, and what did you expect?
      description: For a wrong value, also give what the meter's own display shows.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics file
      description: >-
        Open Settings → Devices & services → M-Bus, choose **Download diagnostics** in the bus's
        ⋮ menu, and drag the file here. It holds the meters' raw telegrams, which let us replay
        your meter. Serial numbers and keys are replaced; readings are not.
        If the bus could not be added, say so instead.
    validations:
      required: true
  - type: input
    id: meter
    attributes:
      label: Meter
      description: Maker and model, as on its label.
    validations:
      required: true
  - type: input
    id: connection
    attributes:
      label: Connection
      description: The adapter, gateway or optical head, and the baud rate if you know it.
  - type: input
    id: versions
    attributes:
      label: Versions of Home Assistant and of this integration
    validations:
      required: true
  - type: textarea
    id: log
    attributes:
      label: Log
      description: >-
        Choose **Enable debug logging** on the same page, repeat the problem, and paste the lines.
        A debug log can hold the meters' serial numbers.
      render: text
