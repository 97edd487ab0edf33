"""An event in a recording, as a manoeuvre: each module gives some of its keys."""
