"""The sun's position, and the irradiance under a cloudless sky."""
