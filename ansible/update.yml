---
# A unit that is off the air today must not hold up the rest, but one that falls silent during its update must.
- name: Find the units that answer
  hosts: units
  tasks:
    - name: Note those that do
      ansible.builtin.group_by:
        key: answering
      changed_when: false

- name: Update in batches, and stop at the first failure
  hosts: answering
  become: true
  gather_facts: false
  serial: "{{ sunward_batches | default([1, '25%']) }}"
  any_errors_fatal: true
  roles:
    - sunward
