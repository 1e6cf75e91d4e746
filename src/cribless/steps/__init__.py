"""The steps that the main job and the recipes share. Each is a function, and most are commands too."""
