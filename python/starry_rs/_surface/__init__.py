"""Building and examining a surface: features, images, extremes and limb-darkening laws."""
