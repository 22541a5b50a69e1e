# The figures and claims that docs/paper.md shows. It resumes: remove PAPER_DIR first to train every run anew.
.PHONY: paper-docs

PAPER_DIR ?= .cache/paper

paper-docs: build
	bin/gpurun paper --preset full --seeds 8 --out $(PAPER_DIR)
	mkdir -p docs/paper
	cp $(PAPER_DIR)/*.png $(PAPER_DIR)/claims.md $(PAPER_DIR)/claims.csv $(PAPER_DIR)/further-claims.csv docs/paper/
