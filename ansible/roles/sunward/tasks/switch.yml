---
- name: Choose what the image will run
  ansible.builtin.command:
    argv: [/usr/local/sbin/sunward-keeper, preset, "{{ sunward_release }}"]
  changed_when: true
  when: not sunward_live

- name: Switch a live unit
  when: sunward_live and not ansible_check_mode
  block:
    # When the driver refuses the time, systemd lets go of the watchdog, and says so only in the journal.
    - name: Check that the hardware watchdog, if there is one, is being fed
      ansible.builtin.shell: test ! -e /dev/watchdog || test -n "$(find /proc/[0-9]*/fd -lname '/dev/watchdog*')"
      changed_when: false

    # In the background, so that the unit reaches its verdict, and acts on it, even if the link drops.
    - name: Validate, switch, watch, and go back on failure
      ansible.builtin.command:
        argv: "{{ ['/usr/local/sbin/sunward-keeper', 'switch', sunward_release] + config + sunward_trial }}"
      vars:
        config: "{{ ['--config', sunward_wanted] if sunward_configured else [] }}"
      async: "{{ sunward_patience_s }}"
      poll: 3
      register: sunward_switch
      changed_when: sunward_switch.stdout | default('') != 'unchanged'
