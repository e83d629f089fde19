"""From a unit's configuration to a pipeline that is ready for its first cycle."""

import gc

import cv2

from edge.config import Config
from edge.nowcast.kernels.precompile import compile_kernels
from edge.nowcast.networks import Networks, load_networks
from edge.nowcast.pipeline import Pipeline
from edge.unit.masks import read_ground_masks, read_mask


def prepared_pipeline(config: Config) -> Pipeline:
    gc.unfreeze()
    gc.collect()  # A unit that starts again in the same process frees its old pipeline here.
    looks_up = config.camera.kind != "none"
    cv2.setNumThreads(config.unit.threads)
    networks = load_networks(config) if looks_up else Networks()
    pipeline = Pipeline(config, networks, read_mask(config), ground_masks=read_ground_masks(config))
    if looks_up or config.ground_view:
        compile_kernels()
    gc.freeze()  # Searching the libraries' objects for garbage would take as long as two cycles.
    return pipeline
