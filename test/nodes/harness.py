"""Real node processes, and a node in the test's own process that talks to them over DDS."""

import subprocess
import sys
import time
from functools import reduce
from itertools import count

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool

from bipm_mpc.messages.own import nanoseconds
from bipm_mpc.msg import ControllerStatus, EgoState, LeadState
from bipm_mpc.nodes.support.convert import header_at, stamp_at

# Only a failing test waits this long.
PATIENCE = 60.0
TICK = 100_000_000
_BRISK_TICKS = 20


class Process:
    def __init__(self, words, log):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen([sys.executable, *map(str, words)], stdout=file, stderr=file)

    @property
    def output(self):
        return self._log.read_text()

    def lines(self, *parts):
        return [line for line in self.output.splitlines() if all(part in line for part in parts)]

    def stop(self, number):
        """The exit status after this signal."""
        self.popen.send_signal(number)
        return self.popen.wait(PATIENCE)


class Ros:
    """Messages arrive only while the test waits, so a test needs no locks."""

    def __init__(self, folder, domain=None):
        self._folder = folder
        self._processes = []
        self._context = rclpy.Context()
        self._context.init(args=[], initialize_logging=False, domain_id=domain)
        self.node = rclpy.create_node("test", context=self._context, enable_rosout=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def close(self):
        for process in self._processes:
            process.popen.terminate()
        for process in self._processes:
            try:
                process.popen.wait(10)
            finally:
                process.popen.kill()
                print(process.output)
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()
        assert not any("Traceback" in process.output for process in self._processes)

    def run(self, *words):
        process = Process(words, self._folder / f"process_{len(self._processes)}.txt")
        self._processes.append(process)
        return process

    def start(self, node, *words, ros_args=(), **params):
        """A parameter's dots are written as two underscores."""
        settings = [word for name, value in params.items() for word in ("-p", f"{dotted(name)}:={value}")]
        ros_args = ["--ros-args", "--disable-external-lib-logs", *ros_args, *settings]
        return self.run("-m", "bipm_mpc.nodes", node, *words, *ros_args)

    def listen(self, kind, topic, durability=DurabilityPolicy.VOLATILE):
        """A list that the topic's messages are added to."""
        received = []
        qos = QoSProfile(depth=1000, durability=durability)
        self.node.create_subscription(kind, topic, lambda message: received.append(message), qos)
        return received

    def statuses(self, namespace=""):
        return self.listen(
            ControllerStatus, f"{namespace}/controller/status", DurabilityPolicy.TRANSIENT_LOCAL
        )

    def spin(self, timeout=0.02):
        self._executor.spin_once(timeout)

    def wait(self, condition, meanwhile=None):
        end = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < end, "timed out"
            (meanwhile or self.spin)()
        return result

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end)

    def record(self, bag, *words, **params):
        """A recorder node that logs each topic as its first message comes."""
        return self.start("recorder", bag, *words, ros_args=["--log-level", "recorder:=debug"], **params)

    def client(self, kind, name, node="/controller"):
        """Once it returns, `node` and this one know each other's topics and services so far.

        DDS announces a node's readers and writers in the order in which they were made, so an answer to a
        newer client proves that. Until then a node may drop its answers, so that question is repeated.
        """
        client = self.node.create_client(kind, name)
        self.wait(client.service_is_ready)
        newer, answers = self.node.create_client(GetParameters, f"{node}/get_parameters"), []

        def ask():
            answers.append(newer.call_async(GetParameters.Request()))
            self._executor.spin_until_future_complete(answers[-1], 0.5)

        self.wait(newer.service_is_ready)
        self.wait(lambda: any(answer.done() for answer in answers), ask)
        self.node.destroy_client(newer)
        return client

    def call(self, kind, name, node="/controller", /, **fields):
        client = self.client(kind, name, node)
        future = client.call_async(kind.Request(**fields))
        self.wait(future.done)
        self.node.destroy_client(client)
        return future.result()

    def engage(self, on, namespace=""):
        return self.call(SetBool, f"{namespace}/engage", f"{namespace}/controller", data=on)

    def set_parameters(self, node="/controller", **values):
        messages = [Parameter(dotted(name), value=value).to_parameter_msg() for name, value in values.items()]
        return self.call(
            SetParametersAtomically, f"{node}/set_parameters_atomically", node, parameters=messages
        ).result

    def set_parameter(self, name, value):
        """As `ros2 param set` does it."""
        message = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, "/controller/set_parameters", parameters=[message]).results[0]

    def parameters(self, names, node="/controller"):
        values = self.call(GetParameters, f"{node}/get_parameters", node, names=list(names)).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def dotted(name):
    return name.replace("__", ".")


def filled(kind, **fields):
    """A message, with two underscores for each dot in a field's path."""
    message = kind()
    for path, value in fields.items():
        *parents, leaf = path.split("__")
        setattr(reduce(getattr, parents, message), leaf, value)
    return message


class Stack:
    """A vehicle's stack that owns /clock, for a controller on use_sim_time.

    Time moves only when the controller has found our topics and has answered, so a busy machine
    changes nothing.
    """

    def __init__(self, ros, namespace=""):
        self.ros = ros
        self.now = 1000 * TICK
        self.speed, self.gap, self.lead_speed = 20.0, 38.0, 20.0
        self.statuses = ros.statuses(namespace)
        self.sources = {}
        self._namespace, self._discovered = namespace, []
        self._clock = ros.node.create_publisher(Clock, "/clock", 1)

    def offer(self, kind, topic, make, qos=1):
        """On every tick, publish `make(header)`."""
        self.sources[topic] = self.ros.node.create_publisher(kind, topic, qos), make

    def offer_fields(self, kind, topic, fields, frame="base_link"):
        """`fields()` is asked once a tick, however often that is published."""
        made = {}

        def stamped(header):
            if self.now not in made:
                made.clear()
                message = made[self.now] = filled(kind, **fields())
                if hasattr(message, "header"):
                    message.header.stamp, message.header.frame_id = header.stamp, frame
            return made[self.now]

        self.offer(kind, topic, stamped)

    def offer_own_messages(self):
        self.offer(EgoState, "/ego/state", lambda header: EgoState(header=header, speed=self.speed))
        self.offer(
            LeadState,
            "/lead/state",
            lambda header: LeadState(header=header, gap=self.gap, speed=self.lead_speed),
        )

    def tick(self, times=1):
        """The status of the last of these ticks."""
        endpoints = [*self.ros.node.publishers, *self.ros.node.subscriptions]
        if endpoints != self._discovered:
            # The controller makes `engage` after its inputs.
            self.ros.client(SetBool, f"{self._namespace}/engage", f"{self._namespace}/controller")
            self._discovered = endpoints
        for _ in range(times):
            self.now += TICK
            self.ros.wait(self._answered, self.publish)
        return self.statuses[-1]

    def tick_until(self, condition):
        """The first status that meets `condition`.

        Other nodes and /diagnostics go by the wall clock, so a long wait slows to real time.
        Otherwise hundreds of ticks could pass meanwhile, and how many would depend on the machine.
        """
        ticks = count(1)

        def tick():
            if next(ticks) > _BRISK_TICKS:
                self.ros.pause(TICK / 1e9)
            self.tick()

        tick()
        self.ros.wait(lambda: condition(self.statuses[-1]), tick)
        return self.statuses[-1]

    def meet(self, recorder):
        """Tick once, and hold the clock until the recorder has found the controller too."""
        self.tick()
        self.ros.wait(lambda: all(recorder.lines(f"recording controller/{t}") for t in ("status", "detail")))

    def rewind(self):
        """After `now` was set back: a ROS timer fires one period after such a jump, not at it."""
        for _ in range(10):
            self.publish()

    def _answered(self):
        return self.statuses and nanoseconds(self.statuses[-1].header.stamp) == self.now

    def publish(self):
        for publisher, make in self.sources.values():
            publisher.publish(make(header_at(self.now, "base_link")))
        self._clock.publish(Clock(clock=stamp_at(self.now)))
        self.ros.spin()


def is_driving(status):
    return status.solver_status == "solved"


def net_force(status):
    return status.command.traction - status.command.brake
