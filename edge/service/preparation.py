"""From a unit's configuration to a pipeline that is ready for its first cycle."""

import cv2

from edge.config import Config
from edge.kernels.precompile import compile_kernels
from edge.masks import read_ground_masks, read_mask
from edge.networks import Networks, load_networks
from edge.pipeline import Pipeline


def prepared_pipeline(config: Config) -> Pipeline:
    looks_up = config.camera.kind != "none"
    cv2.setNumThreads(config.unit.threads)
    networks = load_networks(config) if looks_up else Networks()
    pipeline = Pipeline(config, networks, read_mask(config), ground_masks=read_ground_masks(config))
    compile_kernels(camera=looks_up or bool(config.ground_view))
    return pipeline
