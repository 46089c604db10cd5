# `beet -c in-place.yaml import` leaves every file where it is, whatever else is configured.
import:
  copy: no
  move: no
  link: no
  hardlink: no
  reflink: no
