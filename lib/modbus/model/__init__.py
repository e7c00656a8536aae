"""What a device holds: tables, typed values, mirrors and callbacks."""
