---
# A unit's name here is its name in topics and, below, at the broker. Updates start with the first.
units:
  hosts:
    roof-1:
      ansible_host: roof-1.example.net
      sunward_unit_config:
        site: {latitude: 36.605, longitude: -97.485}
    field-2:
      ansible_host: field-2.example.net
      # A poor link, a sensor on the header's pins, and no camera.
      sunward_wheels: "{{ playbook_dir }}/../dist/wheels/{{ ansible_facts.distribution_release }}-aarch64"
      sunward_unit_config:
        site: {latitude: 37.091, longitude: -2.358}
        camera: {kind: none}
        pyranometer: {port: /dev/ttyAMA0}
