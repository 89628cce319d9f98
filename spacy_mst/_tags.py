"""How tags that are not UD's are held in a Doc."""

# `token.pos` takes only the UD tags. Any other coarse tag is kept as this morphological feature.
COARSE_TAG_FEATURE = "CoarseTag"
