from .fences import tukey_fences as tukey_fences
