"""Describes the command line: its commands, arguments and flags."""

import click

from tests.released.library import plain_value


def describe_command(command, name, parent=None):
    """The command, and those under it."""
    context = click.Context(command, parent, **command.context_settings)
    parameters = command.get_params(context)
    arguments = [each for each in parameters if isinstance(each, click.Argument)]
    options = [each for each in parameters if isinstance(each, click.Option)]

    entries = {name: {}}
    for position, argument in enumerate(arguments):
        shown = argument.human_readable_name.rstrip(".")
        entries[f"{name}: argument {shown}"] = {"position": position} | value_traits(argument)
    for option in options:
        for spelling in option.opts + option.secondary_opts:
            entries[f"{name}: flag {spelling}"] = option_traits(option)
    for word, subcommand in getattr(command, "commands", {}).items():
        entries |= describe_command(subcommand, f"{name} {word}", context)
    return entries


def option_traits(option):
    traits = {"spellings": sorted(option.opts + option.secondary_opts)}
    if option.is_flag:
        traits |= {"values": 0, "default": option.default is True}
    else:
        traits |= value_traits(option)
    if option.envvar:
        variables = [option.envvar] if isinstance(option.envvar, str) else list(option.envvar)
        traits["environment"] = variables
    return traits


def value_traits(parameter):
    details = parameter.to_info_dict()
    traits = {"values": "any" if parameter.nargs == -1 else parameter.nargs}
    traits["type"] = type_name(parameter.type)
    if parameter.required:
        traits["required"] = True
    else:
        traits["default"] = plain_value(details["default"])
    if parameter.multiple:
        traits["repeats"] = True
    for trait, key in {"choices": "choices", "minimum": "min", "maximum": "max"}.items():
        if details["type"].get(key) is not None:
            traits[trait] = plain_value(details["type"][key])
    return traits


def type_name(kind):
    if isinstance(kind, click.Tuple):
        return " ".join(map(type_name, kind.types))
    if isinstance(kind, click.types.IntParamType):
        return "integer"
    if isinstance(kind, click.types.FloatParamType):
        return "number"
    return "string"
