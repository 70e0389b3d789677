"""Site investigations in AGS3 and AGS4."""
