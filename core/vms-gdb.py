"""gdb commands for VMS: `info vps` lists the VPs, and `vp backtrace N` shows a blocked one's stack.

They work on a live process and on a core file, and need libvms's debug information.
"""

from typing import Iterator, NamedTuple, Optional

import gdb
from gdb.unwinder import Unwinder, register_unwinder


class SavedRegisters(NamedTuple):
    """Where Boost.Context puts them, as offsets from a saved context."""

    offsets: dict[str, int]
    stack_pointer: int


def saved_registers(context: int) -> SavedRegisters:
    architecture = gdb.selected_frame().architecture().name()
    if "x86-64" in architecture:
        # Boost 1.79 and later leave room for a stack guard, or a shadow stack, before them.
        extra = next((gap for gap in (0, 8, 16) if is_code(word_at(context + gap + 0x38))), 0)
        names = ["r12", "r13", "r14", "r15", "rbx", "rbp", "pc"]
        return SavedRegisters(
            {name: extra + 8 + 8 * at for at, name in enumerate(names)}, extra + 0x40
        )
    if "aarch64" in architecture:
        offsets = {f"x{19 + at}": 0x40 + 8 * at for at in range(12)}
        return SavedRegisters({**offsets, "pc": 0xA0}, 0xB0)
    raise gdb.GdbError(f"VP backtraces are not known for {architecture}")


def word_at(address: int) -> int:
    return int.from_bytes(bytes(gdb.selected_inferior().read_memory(address, 8)), "little")


def is_code(address: int) -> bool:
    return " in section .text" in str(gdb.execute(f"info symbol {address}", to_string=True))


def plain(atomic: gdb.Value) -> int:
    """The value of a std::atomic, whichever library's it is."""
    size = atomic.type.sizeof
    memory = gdb.selected_inferior().read_memory(int(atomic.address or 0), size)
    return int.from_bytes(bytes(memory), "little")


def pointer(address: int, type_name: str) -> gdb.Value:
    return gdb.Value(address).cast(gdb.lookup_type(type_name).pointer())


def records() -> Iterator[tuple[int, gdb.Value]]:
    try:
        count = plain(gdb.parse_and_eval("vms_slot_count"))
        chunks = int(gdb.parse_and_eval("&vms_slot_chunks"))
    except gdb.error as error:
        raise gdb.GdbError("libvms is not loaded, or has no debug information") from error
    for index in range(count):
        slot = pointer(word_at(chunks + 8 * (index // 4096)), "vms::core::slot")[index % 4096]
        if tenant := plain(slot["tenant"]):
            view = pointer(tenant, "vms::detail::vp_view")
            yield index, view.cast(gdb.lookup_type("vms::core::vp_record").pointer()).dereference()


def describe(record: gdb.Value) -> str:
    name = pointer(int(record["name"].address or 0), "char").string(errors="replace")
    kind = str(record["kind"]).split("::")[-1]
    name = name or {"carrier": "(a task)", "stand_in": "(a plain thread)"}.get(kind, "(unnamed)")
    if operation := plain(record["waiting"]):
        state = "blocked in " + pointer(operation, "vms::detail::operation")["name"].string()
        if site := plain(record["wait_site"]):
            line = word_at(site + 16) & 0xFFFFFFFF
            state += f" at {pointer(word_at(site), 'char').string()}:{line}"
    elif plain(record["context"]):
        state = "ready"
    else:
        state = "running" + ("" if kind == "stand_in" else f" on core {int(record['last_core'])}")
    return f"{name:<20} {state}"


class FrameId(NamedTuple):
    sp: gdb.Value
    pc: gdb.Value


class VpUnwinder(Unwinder):
    """Makes a saved context the caller of the innermost frame, so no register is ever changed."""

    def __init__(self) -> None:
        super().__init__("vms")
        self.context = 0
        self.saved = SavedRegisters({}, 0)

    def __call__(self, frame: "gdb.PendingFrame") -> Optional["gdb.UnwindInfo"]:
        if not self.context:
            return None
        context, self.context = self.context, 0
        word = gdb.lookup_type("unsigned long")
        info = frame.create_unwind_info(FrameId(gdb.Value(8).cast(word), frame.read_register("pc")))
        info.add_saved_register("sp", gdb.Value(context + self.saved.stack_pointer).cast(word))
        for name, offset in self.saved.offsets.items():
            info.add_saved_register(name, gdb.Value(word_at(context + offset)).cast(word))
        return info


UNWINDER = VpUnwinder()


def print_backtrace(context: int) -> None:
    UNWINDER.saved = saved_registers(context)
    gdb.invalidate_cached_frames()
    UNWINDER.context = context
    try:
        frame: Optional[gdb.Frame] = gdb.newest_frame()
        while frame is not None and frame.type() == gdb.INLINE_FRAME:
            frame = frame.older()
        depth = 0
        while frame is not None and (frame := frame.older()) is not None:
            if frame.name() == "make_fcontext":
                break
            where = frame.find_sal()
            source = f" at {where.symtab.filename}:{where.line}" if where.symtab else ""
            print(f"#{depth:<3}{frame.name() or hex(frame.pc())}{source}")
            depth += 1
    finally:
        UNWINDER.context = 0
        gdb.invalidate_cached_frames()


class InfoVps(gdb.Command):
    """List every VP: its number, its name, and what it waits for."""

    def __init__(self) -> None:
        super().__init__("info vps", gdb.COMMAND_STATUS)

    def invoke(self, argument: str, from_tty: bool) -> None:
        for index, record in records():
            print(f"{index:<6} {describe(record)}")


class VpBacktrace(gdb.Command):
    """Show the stack of a VP that is not running: vp backtrace NUMBER, or vp backtrace all."""

    def __init__(self) -> None:
        super().__init__("vp backtrace", gdb.COMMAND_STACK)

    def invoke(self, argument: str, from_tty: bool) -> None:
        chosen = [each for each in records() if argument.strip() in ("all", str(each[0]))]
        if not chosen:
            raise gdb.GdbError("give a number that `info vps` shows, or all")
        for index, record in chosen:
            print(f"VP {index}: {describe(record)}")
            if context := plain(record["context"]):
                print_backtrace(context)
            else:
                print("    It is on a thread's stack; use `thread apply all backtrace`.")


register_unwinder(None, UNWINDER, replace=True)
gdb.Command("vp", gdb.COMMAND_STACK, gdb.COMPLETE_COMMAND, True)
InfoVps()
VpBacktrace()
