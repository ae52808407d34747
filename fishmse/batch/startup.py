"""The kernel that reports run in."""

from ipykernel.kernelapp import launch_new_instance

from fishmse.io.files import INPUTS

if __name__ == "__main__":
    INPUTS.wanted = True
    launch_new_instance()
