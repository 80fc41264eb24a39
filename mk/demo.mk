.PHONY: demo
demo: $(PROGRAMS)
	@tools/demo.sh $(BUILD)
