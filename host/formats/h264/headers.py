"""Parameter sets and slice headers, as far as the syntax of a slice depends on them."""

from typing import NamedTuple

from icehuff.host.errors import DataError

from .units import IDR_SLICE, Syntax

MOST_MACROBLOCKS = 139_264  # of a picture, at the highest level

_PROFILES = {
    44: "CAVLC 4:4:4 Intra",
    77: "Main",
    83: "Scalable Baseline",
    86: "Scalable High",
    88: "Extended",
    100: "High",
    110: "High 10",
    118: "Multiview High",
    122: "High 4:2:2",
    128: "Stereo High",
    244: "High 4:4:4 Predictive",
}


class SequenceSet(NamedTuple):
    """``order_bits`` is None unless pic_order_cnt_type is 0."""

    frame_bits: int
    order_bits: int | None
    has_order_deltas: bool
    width: int  # in macroblocks
    macroblocks: int


class PictureSet(NamedTuple):
    sequence_id: int
    has_bottom_order: bool
    references: int
    has_filter_control: bool
    has_redundant_count: bool


class Header(NamedTuple):
    sequence: SequenceSet
    first_macroblock: int
    predicted: bool  # a P slice
    references: int


def refusal(what: str) -> DataError:
    return DataError(f"uses {what}, and only Constrained Baseline is read")


def sequence_set(syntax: Syntax) -> tuple[int, SequenceSet]:
    """The set's number, and the set. Baseline passes, up to any tool that it alone has."""
    profile, constraints, _ = (syntax.bits(8) for _ in range(3))
    if profile != 66 and not (profile in (77, 88) and constraints & 0x80):
        name = _PROFILES.get(profile)
        raise refusal(f"the {name} profile" if name else f"the unknown profile {profile}")
    number = syntax.ue("seq_parameter_set_id", 31)
    frame_bits = 4 + syntax.ue("log2_max_frame_num_minus4", 12)
    order_type, order_bits, has_deltas = syntax.ue("pic_order_cnt_type", 2), None, False
    if order_type == 0:
        order_bits = 4 + syntax.ue("log2_max_pic_order_cnt_lsb_minus4", 12)
    elif order_type == 1:
        has_deltas = not syntax.bits(1)
        syntax.se()
        syntax.se()
        for _ in range(syntax.ue("num_ref_frames_in_pic_order_cnt_cycle", 255)):
            syntax.se()
    syntax.ue("max_num_ref_frames", 16)
    syntax.bits(1)
    width = 1 + syntax.ue("pic_width_in_mbs_minus1")
    macroblocks = width * (1 + syntax.ue("pic_height_in_map_units_minus1"))
    if macroblocks > MOST_MACROBLOCKS:
        raise DataError(f"has pictures of over {MOST_MACROBLOCKS:,} macroblocks")
    if not syntax.bits(1):
        raise refusal("interlacing")
    return number, SequenceSet(frame_bits, order_bits, has_deltas, width, macroblocks)


def picture_set(syntax: Syntax) -> tuple[int, PictureSet]:
    number = syntax.ue("pic_parameter_set_id", 255)
    sequence_id = syntax.ue("seq_parameter_set_id", 31)
    if syntax.bits(1):
        raise refusal("CABAC")
    has_bottom_order = bool(syntax.bits(1))
    if syntax.ue("num_slice_groups_minus1", 7):
        raise refusal("slice groups")
    references = 1 + syntax.ue("num_ref_idx_l0_default_active_minus1", 31)
    syntax.ue("num_ref_idx_l1_default_active_minus1", 31)
    if syntax.bits(3):
        raise refusal("weighted prediction")
    for _ in range(3):  # the quantisers
        syntax.se()
    has_control, _, has_redundant = (bool(syntax.bits(1)) for _ in range(3))
    if syntax.more and syntax.bits(1):
        raise refusal("the 8x8 transform")
    return number, PictureSet(sequence_id, has_bottom_order, references, has_control, has_redundant)


def slice_header(
    syntax: Syntax,
    first_byte: int,
    sequences: dict[int, SequenceSet],
    pictures: dict[int, PictureSet],
) -> Header:
    first = syntax.ue("first_mb_in_slice", MOST_MACROBLOCKS)
    kind = ("P", "B", "I", "SP", "SI")[syntax.ue("slice_type", 9) % 5]
    if kind not in ("P", "I"):
        raise refusal(f"{kind} slices")
    picture = pictures.get(syntax.ue("pic_parameter_set_id", 255))
    if picture is None or picture.sequence_id not in sequences:
        raise DataError("has a slice before its parameter sets")
    sequence, is_idr = sequences[picture.sequence_id], first_byte & 31 == IDR_SLICE

    syntax.bits(sequence.frame_bits)
    if is_idr:
        syntax.ue("idr_pic_id", 65535)
    if sequence.order_bits:
        syntax.bits(sequence.order_bits)
    if sequence.order_bits or sequence.has_order_deltas:
        for _ in range(sequence.has_order_deltas + picture.has_bottom_order):
            syntax.se()
    if picture.has_redundant_count and syntax.ue("redundant_pic_cnt", 127):
        raise refusal("redundant slices")
    references = _reference_list(syntax, picture.references) if kind == "P" else 0
    if first_byte >> 5:
        _reference_marking(syntax, is_idr)
    syntax.se()  # slice_qp_delta
    if picture.has_filter_control and syntax.ue("disable_deblocking_filter_idc", 2) != 1:
        syntax.se()
        syntax.se()
    return Header(sequence, first, kind == "P", references)


def _reference_list(syntax: Syntax, references: int) -> int:
    if syntax.bits(1):
        references = 1 + syntax.ue("num_ref_idx_l0_active_minus1", 31)
    if syntax.bits(1):
        while syntax.ue("modification_of_pic_nums_idc", 3) != 3:
            syntax.ue("a picture's number")
    return references


def _reference_marking(syntax: Syntax, is_idr: bool) -> None:
    if is_idr:
        syntax.bits(2)
    elif syntax.bits(1):
        while operation := syntax.ue("memory_management_control_operation", 6):
            for _ in range({3: 2, 5: 0}.get(operation, 1)):
                syntax.ue("a picture's number")
