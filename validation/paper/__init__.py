"""The results of Chen et al., computed again. `make paper` draws them for docs/paper.md."""
