# Builds the Debian package, in a copy of the tree because dpkg-buildpackage cleans it.
DEB_TREE := $(BUILD)/deb/canbatt-$(VERSION)
DEB = $(BUILD)/canbatt_$(VERSION)_$(shell dpkg-architecture -q DEB_HOST_ARCH).deb
# Copies $(1) into $(2), without the caches that a running test may be writing.
copy_tree = find $(1) -name __pycache__ -prune -o ! -type d -exec cp -P --parents -t $(2) {} +

.PHONY: deb
deb:
	$(say) DEB $(DEB)
	rm -rf $(BUILD)/deb && mkdir -p $(DEB_TREE)
	$(call copy_tree,$(filter-out build $(BUILD),$(wildcard *)),$(DEB_TREE))
	cd $(DEB_TREE) && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage -b --no-sign \
		>../build.log 2>&1 || { cat ../build.log; exit 1; }
	cp $(BUILD)/deb/$(notdir $(DEB)) $(DEB)
