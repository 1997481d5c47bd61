// SPDX-License-Identifier: GPL-2.0-or-later
/* Makes the preprocessor leave the macros that extract.py looks for. */

#include "pwsigd/compat.h"

#include "lib/command.h"

#undef install_element
#undef DEFPY
#undef DEFPY_ATTR
#undef DEFPY_HIDDEN
#undef DEFPY_YANG
#undef DEFPY_NOSH
#undef DEFPY_YANG_NOSH
#undef DEFUN
#undef DEFUN_ATTR
#undef DEFUN_HIDDEN
#undef DEFUN_YANG
#undef DEFUN_NOSH
#undef DEFUN_YANG_NOSH
#undef ALIAS
#undef ALIAS_ATTR
#undef ALIAS_HIDDEN
#undef ALIAS_YANG
