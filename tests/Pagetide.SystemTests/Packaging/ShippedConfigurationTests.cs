using System.Text.RegularExpressions;
using Pagetide.Cli.Configuration;
using Pagetide.Core.Control;

namespace Pagetide.SystemTests.Packaging;

public sealed class ShippedConfigurationTests
{
    private static readonly string Shipped = File.ReadAllText(Repository.PathOf("packaging/pagetide.toml"));

    private static readonly string Uncommented = Regex.Replace(Shipped, @"^#(?=\S)", "", RegexOptions.Multiline);

    [Fact]
    public void It_sets_nothing_and_shows_every_key()
    {
        Assert.DoesNotMatch("(?m)^[^#\n]", Shipped);
        Assert.Equal(
            SettingKeys.All.Select(key => key.Name.Split('.')[^1]).Order(StringComparer.Ordinal),
            ManualTests.Find(Uncommented, @"^([\w-]+) = "));
    }

    [Fact]
    public void Each_value_that_it_shows_is_the_default()
    {
        var shown = new ConfigFile("pagetide.toml", Uncommented).Parse();

        // Records compare arrays by identity.
        Assert.Empty(shown.Paths.Concat(shown.ExcludedPaths).Concat(shown.ExcludedCgroups));
        Assert.Empty(shown.ExcludedFileSystems);
        Assert.Equal(
            new Settings { StateDirectory = "/run/pagetide" },
            shown with { Paths = [], ExcludedPaths = [], ExcludedCgroups = [], ExcludedFileSystems = [] });
    }

    [Fact]
    public void The_man_page_gives_the_same_keys_and_defaults()
    {
        var page = File.ReadAllText(Repository.PathOf("packaging/man/pagetide.toml.5"));

        var asToml = Regex.Replace(page.Replace(" No = ", " = ").Replace(@"\&", ""), "Qq (.*)", "\"$1\"");
        Assert.Equal(ManualTests.Find(Uncommented, @"^([\w-]+ = .*)"), ManualTests.Find(asToml, @"^\.It Ic (.*)"));
    }

    [Fact]
    public void The_doctor_accepts_it_with_every_key_uncommented()
    {
        var file = Path.GetTempFileName();
        try
        {
            File.WriteAllText(file, Uncommented);
            Command.Run(Dist.Pagetide, "doctor", "--config", file).Check();
        }
        finally
        {
            File.Delete(file);
        }
    }
}
