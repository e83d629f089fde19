---
# Encrypt your copy before you fill it in: `ansible-vault encrypt`, then `ansible-vault edit`.
# !unsafe keeps Ansible from reading braces in a password as a template.
vault_sudo_password: !unsafe ""
vault_mqtt_passwords:
  roof-1: !unsafe ""
  field-2: !unsafe ""
