"""Every rule, a module a subject. See rule.py for their one shape."""
