"""The published figures of five papers, recomputed beside the printed ones: `alm reproduce`."""

from studies.papers.reproduction import PAPERS, failures, reproduce

__all__ = ["PAPERS", "failures", "reproduce"]
