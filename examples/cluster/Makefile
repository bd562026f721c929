# make -j 4 DATABASE=proteins.fa QUERIES=peptides.fa SHARDS=4 SEARCH='--max-mismatches 2'

SHARDS ?= 2
NUMBERS := $(shell seq $(SHARDS))

hits.tsv: $(NUMBERS:%=%-of-$(SHARDS).part)
	oasis merge $^ -o $@

%-of-$(SHARDS).part: %-of-$(SHARDS).oasis $(QUERIES)
	oasis search -d $< -q $(QUERIES) $(SEARCH) --threads 1 --outfmt partial -o $@

%-of-$(SHARDS).oasis: $(DATABASE)
	oasis makeidx $< --shard $*/$(SHARDS) --threads 1 -o $@

.SECONDARY:
