"""Folders of pictures and videos, read as frames in time order."""
