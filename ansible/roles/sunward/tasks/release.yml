---
- name: Sum up what the release is made of
  ansible.builtin.stat:
    path: "{{ item.src }}"
    checksum_algorithm: sha256
  loop: "{{ sunward_release_files }}"
  loop_control:
    label: "{{ item.name }}"
  delegate_to: localhost
  become: false
  vars:
    ansible_become: false
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
  register: sunward_sums
  failed_when: not sunward_sums.stat.exists

- name: Look for the release on the unit
  ansible.builtin.stat:
    path: "{{ sunward_folder }}/complete"
  register: sunward_complete

- name: Install the release
  when: not sunward_complete.stat.exists and not ansible_check_mode
  block:
    - name: Send the wheels
      ansible.builtin.include_tasks: wheels.yml
      when: sunward_wheels | length > 0

    - name: Build and prove it
      ansible.builtin.include_tasks: build.yml
  rescue:
    - name: Remove what there is of it
      ansible.builtin.file:
        path: "{{ sunward_folder }}"
        state: absent
      diff: false

    - name: Give up
      ansible.builtin.fail:
        msg: release {{ sunward_release }} cannot be installed, as shown above; the unit runs what it ran before
