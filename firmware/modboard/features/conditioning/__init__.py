"""ADCs that are calibrated, smoothed or watched for a broken wire."""
