"""Every feature, and what calls for it. The checker, the schema and the build all start here.

A feature is one module, or a folder with `checks.py` and `running.py`. docs/developing.md says
which functions it may have. It is called for by any one of its words:

    "leds"           a key at the top of the configuration
    "entry.persist"  a key of an entry in any table; "coils.pin" for one table only
    "transport.tcp"  a server's or client's transport
    "app.py"         that file
"""

# In the order of checking and of starting. What drives a pin comes last, so that it starts from
# the saved value, and nothing that can fail follows a relay closing.
FEATURES = (
    ("mirrors", "entry.mirror"),
    ("values", "entry.value entry.min entry.max entry.allowed entry.failsafe"),
    ("serial", "serial"),
    ("watchdog", "watchdog"),  # before the app, which can hang before any task has run
    ("app", "app.py"),
    ("master", "clients polls routes"),
    ("sources", "entry.source"),
    ("doubles", "doubles"),  # these two words are added by the checker of sources
    ("two_way", "two_way"),
    ("gaps", "fill_gaps"),
    ("servers", "servers"),
    ("network", "network web update transport.tcp transport.udp transport.rtu-over-tcp"),
    ("web", "web"),
    ("update", "update"),
    ("identity", "identity"),
    ("file_records", "files"),
    ("exception_status", "exception_status"),
    ("status_block", "entry.status"),
    ("leds", "leds"),
    ("reset_button", "reset_button"),
    ("settings", "entry.setting"),
    ("debounce", "entry.debounce_ms"),
    ("inputs", "discrete_inputs.pin"),
    ("analog", "entry.adc"),
    ("conditioning", "entry.calibration entry.valid entry.smooth_ms"),
    ("counters", "entry.counter"),
    ("rates", "entry.rate entry.per_ms"),
    ("ds18b20", "entry.ds18b20"),
    ("saving", "entry.persist storage"),
    ("failsafe", "failsafe app"),
    ("switching", "entry.pulse_ms entry.min_on_ms entry.min_off_ms interlocks"),
    ("logic", "entry.formula rules"),
    ("formulas", "entry.formula"),
    ("rules", "rules"),
    ("pwm", "entry.pwm"),
    ("outputs", "coils.pin"),
)
