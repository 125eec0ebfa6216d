"""Every rule's name and level. docs/rules.md gives the cause and the fix of each."""

ERROR, WARNING, NOTE = "error", "warning", "note"
SEVERITIES = (ERROR, WARNING, NOTE)

LEVELS = {
    "undefined-register": ERROR,
    "illegal-value": ERROR,
    "read-from-write-only": ERROR,
    "write-to-read-only": ERROR,
    "nack": ERROR,
    "reset-key": ERROR,
    "readback-mismatch": ERROR,
    "wrong-address": ERROR,
    "expectation": ERROR,
    "update-ignored": WARNING,
    "never-latched": WARNING,
    "update-value": WARNING,
    "dark-output": WARNING,
    "truncated-burst": WARNING,
    "lost-to-reset": WARNING,
    "reserved-bits": WARNING,
    "pwm-overflow": WARNING,
    "led-fault": WARNING,
    "detect-setup": WARNING,
    "sync-order": WARNING,
    "over-current": WARNING,
    "bus-timing": WARNING,
    "bus-fault": WARNING,
    "audible-pwm": NOTE,
    "redundant-writes": NOTE,
}
