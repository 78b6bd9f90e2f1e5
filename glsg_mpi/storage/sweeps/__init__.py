"""The folder of a sweep: its manifest, its members, their summary, and all of it as one Dataset."""
