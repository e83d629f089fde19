---
- name: Provision an image, as deploy/image/build asks
  hosts: all
  roles:
    - role: sunward
      vars:
        sunward_in_image: true
        sunward_wheels_on_unit: /mnt/wheels/{{ ansible_facts.distribution_release }}-aarch64
