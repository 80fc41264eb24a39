# dpkg-buildpackage cleans the tree and writes beside it, so it works on a copy.
DEB_TREE := $(BUILD)/deb/canbatt-$(VERSION)
DEB = $(BUILD)/canbatt_$(VERSION)_$(shell dpkg-architecture -q DEB_HOST_ARCH).deb

.PHONY: deb
deb:
	rm -rf $(BUILD)/deb && mkdir -p $(DEB_TREE)
	cp -r $(filter-out build $(BUILD),$(wildcard *)) $(DEB_TREE)
	cd $(DEB_TREE) && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage -b --no-sign
	cp $(BUILD)/deb/$(notdir $(DEB)) $(DEB)
