using System.CommandLine;

namespace Pagetide.Cli;

/// <summary>The kinds of flag that commands have.</summary>
internal static class Flags
{
    public static Option<string> Value(string name, string helpName, string description) =>
        new(name) { HelpName = helpName, Description = description };

    public static Option<string[]> List(string name, string helpName, string description) =>
        new(name) { HelpName = helpName, Description = $"{description} Can be repeated." };

    public static Option<bool> Switch(string name, string description) => new(name) { Description = description };

    public static Option<bool> Json() => Switch("--json", "Print JSON.");
}
