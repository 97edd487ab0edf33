"""Builds the other stacks' messages that are declared beside this file: `python build.py FOLDER`.

The generators are those that build our own messages. Driving them without CMake, for C and Python only, and
compiling all packages as one library, takes a fraction of the time.
"""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

HERE = Path(__file__).parent
ROS = Path(sys.prefix)
# Each comes after those that it uses.
PACKAGES = sorted((path.parent.name for path in HERE.glob("*/msg")), key=lambda name: name != "shape_msgs")
USED = ["builtin_interfaces", "geometry_msgs", "std_msgs", "unique_identifier_msgs"]
TRANSPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
RUNTIME = ["fastcdr", "rcutils", "rmw", "rosidl_runtime_c", "rosidl_typesupport_c"]


def built():
    """The folder to put on the Python path. Checkouts and processes share one build of the same sources."""
    sources = [Path(__file__), *sorted(HERE.glob("*/msg/*.msg"))]
    tools = [sysconfig.get_config_var("SOABI"), np.__version__, metadata.version("ros-rosidl-generator-py")]
    key = hashlib.sha256(repr([tools, [(path.name, path.read_bytes()) for path in sources]]).encode())
    prefix = user_cache_path("bipm_mpc") / "test_messages" / key.hexdigest()[:16]
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with prefix.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not prefix.is_dir():
            with tempfile.TemporaryDirectory(dir=prefix.parent) as work:
                subprocess.run([sys.executable, __file__, work], check=True, stdout=subprocess.DEVNULL)
                Path(work, "python").rename(prefix)
    return prefix


def generate(package, work):
    from rosidl_adapter.msg import convert_msg_to_idl
    from rosidl_generator_c.cli import GenerateC
    from rosidl_generator_py.cli import GeneratePython
    from rosidl_generator_type_description.cli import HashTypeDescription
    from rosidl_typesupport_c.cli import GenerateCTypesupport
    from rosidl_typesupport_fastrtps_c.cli import GenerateFastRTPSCTypesupport
    from rosidl_typesupport_introspection_c.cli import GenerateIntrospectionCTypesupport

    share, code = work / "share" / package, work / "code" / package
    for path in HERE.glob(f"{package}/msg/*.msg"):
        convert_msg_to_idl(HERE / package, package, Path("msg", path.name), share / "msg")
    idl = [f"{share}:msg/{path.name}" for path in sorted(share.glob("msg/*.idl"))]
    given = package, idl, [*(ROS / "share" / name for name in USED), work / "share"]
    HashTypeDescription("hash").generate_type_hashes(*given, share)
    GenerateC("c").generate(*given, code, [str(path) for path in share.glob("msg/*.json")])
    for generator in (
        GenerateFastRTPSCTypesupport("fastrtps"),
        GenerateIntrospectionCTypesupport("introspection"),
        GenerateCTypesupport("dispatch", typesupport_implementations=TRANSPORTS),
        GeneratePython("python", typesupport_implementations=["rosidl_typesupport_c"]),
    ):
        generator.generate(*given, code)


def compile_library(work, library):
    code = work / "code"
    folders = [code, *(ROS / "include").iterdir(), ROS / "include", np.get_include()]
    flags = ["-fPIC", "-w", *(f"-I{folder}" for folder in [sysconfig.get_path("include"), *folders])]
    # The transport's sources all include the same heavy headers, which are so read once.
    transport = sorted(code.glob("**/*_c.cpp"))
    (work / "transport.cpp").write_text("".join(f'#include "{path}"\n' for path in transport))
    sources = [work / "transport.cpp", *sorted({*code.glob("**/*.c"), *code.glob("**/*.cpp")} - {*transport})]
    for index, source in enumerate(sources):
        compiler = ["cc"] if source.suffix == ".c" else ["c++", "-std=c++17"]
        subprocess.run([*compiler, *flags, "-c", source, "-o", work / f"{index}.o"], check=True)
    parts = ["rosidl_generator_c", "rosidl_generator_py", *TRANSPORTS]
    needed = [*RUNTIME, *TRANSPORTS, *(f"{package}__{part}" for package in USED for part in parts)]
    link(library, *work.glob("*.o"), f"-L{ROS / 'lib'}", *(f"-l{name}" for name in needed))


def link(library, *inputs):
    options = f"-Wl,--no-as-needed,-soname,{library.name},-rpath,$ORIGIN/../lib"
    library.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(["c++", "-shared", options, "-o", library, *inputs], check=True)


def install(package, work, library):
    """ROS opens a package's libraries by name. Empty ones of those names, already loaded, lead it to ours."""
    target = work / "python" / package
    shutil.copytree(work / "code" / package / "msg", target / "msg", ignore=is_not_python)
    (target / "__init__.py").touch()
    named = [library.with_name(f"lib{package}__{name}.so") for name in TRANSPORTS]
    for path in named:
        link(path, library)
    link(target / f"{package}_s__rosidl_typesupport_c.so", library, *named)


def is_not_python(folder, names):
    return [name for name in names if not name.endswith(".py")]


def main(work):
    os.environ["AMENT_PREFIX_PATH"] = str(ROS)
    library = work / "python" / "lib" / "libforeign_messages.so"
    for package in PACKAGES:
        generate(package, work)
    compile_library(work, library)
    for package in PACKAGES:
        install(package, work, library)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
