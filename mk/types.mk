# Says which file lacks a part of a type of device. The linker would give only the symbol.
TYPE_PARTS := $(wildcard lib/devices/*.c tools/lib/makers/*.c tools/sim/model_*.c)
$(BUILD)/libcanbatt.a $(call objects,$(TYPE_PARTS)): | $(BUILD)/types-checked
$(BUILD)/types-checked: mk/types.sh lib/devices/catalog.h $(TYPE_PARTS) $(sort $(dir $(TYPE_PARTS)))
	@mkdir -p $(@D)
	sh mk/types.sh && touch $@
