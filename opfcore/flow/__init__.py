"""Load flow, single and batched."""

from opfcore.flow._batch import load_flow_batch
from opfcore.flow._flow import Flow
from opfcore.flow._flow_batch import FlowBatch
from opfcore.flow._single import load_flow

__all__ = ["Flow", "FlowBatch", "load_flow", "load_flow_batch"]
