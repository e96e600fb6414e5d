from birthpulse.study.stored import frame_file as frame_file  # SHIM
from birthpulse.study.stored import path_in_copy as path_in_copy  # SHIM
from birthpulse.study.stored import text_of_copy as text_of_copy  # SHIM
