"""Passes each transfer on to be drawn, once it is known which chip it is for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from ledscope.core.chip import Chip
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding
from ledscope.core.transfer import READ, UNFINISHED, Transfer, TransferBuilder
from ledscope.detect.detector import Detector, Verdict
from ledscope.detect.evidence import endpoint_of
from ledscope.detect.mux import MuxRouter
from ledscope.hosts import advice
from ledscope.hosts.stream import StreamDecoder

if TYPE_CHECKING:
    from ledscope.core.events import Event
    from ledscope.detect.evidence import Endpoint

# Beyond these, bytes that wait for a verdict are still applied later, but not drawn.
MAX_POSITIONS_PER_TRANSFER = 1024
MAX_POSITIONS_PER_ADDRESS = 20_000


class AnnotationSink:
    """A host's side of a plugin: it feeds `stream`, and draws the events that come back.

    A `position` is the host's own record of where something lies in the capture.
    """

    stream: StreamDecoder

    def begin(self, head: Transfer, position: Any) -> None:
        raise NotImplementedError

    def byte(self, value: int, acknowledged: bool, miso: int | None, position: Any) -> None:
        raise NotImplementedError

    def end(self, whole: bool, position: Any) -> None:
        raise NotImplementedError

    def show_at_end(self, events: list[Event], position: Any) -> None:
        """Draw these events, and any advice, at the end of a transfer."""
        raise NotImplementedError


class _Deferred(NamedTuple):
    """A transfer that is yet to be drawn."""

    transfer: Transfer
    positions: list[Any]  # of its beginning, each byte, and its end


class Dispatcher:
    """A transfer to a known chip goes straight to the sink. Any other is kept, to be drawn later.

    The host calls `begin`, `byte` and `end` as it would on the sink.
    """

    def __init__(self, sink: AnnotationSink) -> None:
        self._sink, self._stream = sink, sink.stream
        stream, settings = sink.stream, sink.stream.settings
        self.is_open = False
        self._detector = Detector(settings.chips, looks_ahead=False) if settings.is_auto else None
        stream.is_disputed = self._detector.disputes if self._detector else None
        self._router = None
        if settings.bus == "i2c" and settings.muxes is not None:
            self._router = MuxRouter(
                settings.chips,
                stream.board,
                stream.advise,
                looks_ahead=False,
                stated=settings.muxes,
                how_to_state="Set mux to {} or none.",
            )
        self._adviser = advice.Adviser(stream)
        self._settled: set[Device | None] = set()  # their verdicts are final
        self._deferred: dict[Endpoint, list[_Deferred]] = {}
        self._unrouted: TransferBuilder | None = None  # the open transfer, until it has a channel
        self._positions: list[Any] | None = None  # of the open transfer, if it may be drawn later

    def begin(self, head: Transfer, position: Any) -> None:
        self.is_open, self._unrouted, self._positions = True, None, [position]
        if self._router and self._router.may_divert(head.target):
            self._unrouted = TransferBuilder(head)
            return
        self._sink.begin(head, position)
        detector = self._detector
        if self._stream.device or not detector or detector.verdict(endpoint_of(head)).is_final:
            self._positions = None

    def byte(self, value: int, acknowledged: bool, miso: int | None, position: Any) -> None:
        if self._positions is not None and len(self._positions) <= MAX_POSITIONS_PER_TRANSFER:
            self._positions.append(position)
        if self._unrouted:
            self._unrouted.add(value, acknowledged, miso)
        else:
            self._sink.byte(value, acknowledged, miso, position)

    def end(self, whole: bool, position: Any) -> None:
        if not self.is_open:
            return
        stream = self._stream
        self.is_open, positions = False, (self._positions or []) + [position]
        if self._unrouted:
            transfer = self._unrouted.build("" if whole else UNFINISHED)
            self._route(transfer, positions)
        else:
            self._sink.end(whole, position)
            transfer = stream.transfer
            if self._router and self._router.needs_address(transfer.target):
                self._router.feed(transfer)
            if stream.device in self._settled and self._detector and not stream.advice:
                self._detector.transfers += 1
                return
            self._identify(_Deferred(transfer, positions))
        self._adviser.check_transfer(transfer)
        if stream.advice:
            self._sink.show_at_end([], position)

    def _route(self, transfer: Transfer, positions: list[Any]) -> None:
        """Give a transfer to the chip on each open channel. Only the last copy can be drawn."""
        assert self._router
        items = self._router.feed(transfer)
        for number, item in enumerate(items, 1):
            if isinstance(item, Transfer):
                copy = _Deferred(item, positions if number == len(items) else positions[-1:])
                self._draw(copy)
                self._identify(copy)
            else:
                self._stream.feed(item)

    def _draw(self, deferred: _Deferred) -> None:
        """Apply a kept transfer. Without every byte's position, only its effects are drawn."""
        (transfer, positions), sink = deferred, self._sink
        if len(positions) != len(transfer.data) + 2:
            events = self._stream.feed(transfer)
            sink.show_at_end([e for e in events if isinstance(e, (Change, Finding))], positions[-1])
            return
        sink.begin(transfer._replace(refused=(0,) if 0 in transfer.refused else ()), positions[0])
        for index, value in enumerate(transfer.data):
            acknowledged = transfer.kind == READ or index + 1 not in transfer.refused
            miso = transfer.miso[index] if transfer.miso else None
            sink.byte(value, acknowledged, miso, positions[index + 1])
        sink.end(not transfer.partial, positions[-1])

    def _identify(self, latest: _Deferred) -> None:
        """Weigh a transfer that has ended, and act on any change of verdict."""
        transfer, stream = latest.transfer, self._stream
        if self._detector is None or stream.settings.target not in (None, transfer.target):
            return
        endpoint = endpoint_of(transfer)
        verdict = self._detector.verdict(endpoint)
        before, was_final, judgements = verdict.chip, verdict.is_final, verdict.judgements
        self._detector.weigh(transfer)
        if was_final:
            return
        if before is None:
            self._defer(endpoint, verdict, latest)
        if verdict.chip is not before:
            stream.is_disputed = None  # what is applied now has been weighed already
            self._change_chip(endpoint, verdict, before, latest.positions[-1])
            stream.is_disputed = self._detector.disputes
        if verdict.is_final and verdict.chip:
            self._settled.add(stream.board.device_at(*endpoint))
        if verdict.judgements > judgements:
            self._adviser.check_verdict(endpoint, verdict)

    def _defer(self, endpoint: Endpoint, verdict: Verdict, latest: _Deferred) -> None:
        """Keep a transfer for drawing as long as the detector keeps that address's traffic."""
        deferred, transfer = self._deferred.setdefault(endpoint, []), latest.transfer
        if not verdict.kept:
            del deferred[:]
        elif verdict.kept[-1] is transfer or (transfer.is_probe and not transfer.refused):
            if sum(len(each.positions) for each in deferred) > MAX_POSITIONS_PER_ADDRESS:
                latest = _Deferred(transfer, latest.positions[-1:])
            deferred.append(latest)

    def _change_chip(
        self, endpoint: Endpoint, verdict: Verdict, before: Chip | None, position: Any
    ) -> None:
        stream = self._stream
        if before is not None:
            stream.board.remove(*endpoint)
            stream.advise(advice.mistaken(endpoint, before, verdict.chip))
        if verdict.chip is None:
            del verdict.kept[:]
            return
        stream.board.add(verdict.chip, endpoint[1], endpoint[2], verdict.rivals())
        for deferred in self._deferred.pop(endpoint, []):
            self._draw(deferred)
        if before is not None:
            self._sink.show_at_end(self._redo(verdict.kept), position)

    def _redo(self, transfers: list[Transfer]) -> list[Event]:
        """Apply traffic that was drawn for another part, so that the state is right from here on.

        What was drawn cannot be taken back. Returns the findings that are new.
        """
        fired = self._stream.fired
        new: list[Event] = []
        for transfer in transfers:
            for event in self._stream.feed(transfer):
                if isinstance(event, Finding) and (transfer.target, event.rule) not in fired:
                    fired.add((transfer.target, event.rule))
                    new.append(event)
        return new
